# A Ray cluster on a lab's own machines, for `ray up cluster.yaml`. See docs/cluster.md.
# Each machine needs SSH access and the same Python, 3.11 or later, with venv.
# Change the lines marked EDIT, and first make a token and build the package, as that page shows.
cluster_name: spsweep

provider:
  type: local
  head_ip: 192.0.2.10                   # EDIT
  worker_ips: [192.0.2.11, 192.0.2.12]  # EDIT

auth:
  ssh_user: researcher                  # EDIT
  ssh_private_key: ~/.ssh/id_ed25519    # EDIT

file_mounts:
  # Every node gets this machine's token, and nobody gets in without it.
  ~/.ray/auth_token: ~/.ray/auth_token
  ~/spsweep-dist: ./dist

setup_commands:
  - python3 -m venv ~/spsweep-env
  - ~/spsweep-env/bin/pip install --quiet --upgrade ~/spsweep-dist/spsweep-*.whl
  # Ray's own commands, such as `ray dashboard` and `ray exec`, look for `ray` on the PATH.
  - grep -qs spsweep-env ~/.bashrc || echo 'export PATH=~/spsweep-env/bin:$PATH' >> ~/.bashrc
  # Before Ray 2.61, they send the token only if this is set.
  - grep -qs RAY_AUTH_MODE ~/.bashrc || echo 'export RAY_AUTH_MODE=token' >> ~/.bashrc

# These commands keep a node that is healthy, so `ray up` can be run again at any time.
# With machines that are listed by hand, Ray's second autoscaler leaves one out: hence the variable.
# The launcher puts ~/ray_bootstrap_config.yaml on the head, which also keeps Ray from asking the
# cloud metadata addresses. The dashboard stays on the head's loopback: reach it by `ray dashboard`.
head_start_ray_commands:
  - >-
    RAY_enable_autoscaler_v2=0 ~/spsweep-env/bin/python -P -m spsim.cluster.service start
    --head --port=6379 --dashboard-host=127.0.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/spsweep-env/bin/python -P -m spsim.cluster.service start --address=$RAY_HEAD_IP:6379
