# A Ray cluster on a lab's own machines, for `ray up cluster.yaml`. See docs/cluster.md.
# Each machine needs SSH access and the same Python, 3.11 or later, with venv.
# First build the package, with `pip wheel --no-deps -w dist .`, and change the lines marked EDIT.
cluster_name: spsweep

provider:
  type: local
  head_ip: 192.0.2.10                   # EDIT
  worker_ips: [192.0.2.11, 192.0.2.12]  # EDIT

auth:
  ssh_user: researcher                  # EDIT
  ssh_private_key: ~/.ssh/id_ed25519    # EDIT

# `ray up` gives every node this machine's ~/.ray/auth_token, and nobody gets in without it.
auth_mode: token

file_mounts:
  ~/spsweep-dist: ./dist

setup_commands:
  - python3 -m venv ~/spsweep-env
  - ~/spsweep-env/bin/pip install --quiet --upgrade ~/spsweep-dist/spsweep-*.whl
  # Ray's own commands, such as `ray dashboard` and `ray down`, look for `ray` on the PATH.
  - grep -qs spsweep-env ~/.bashrc || echo 'export PATH=~/spsweep-env/bin:$PATH' >> ~/.bashrc

# The launcher puts ~/ray_bootstrap_config.yaml on the head, which also keeps Ray from asking the
# cloud metadata addresses. Without the variable, the head reports that its statistics are off.
# The dashboard stays on the head's loopback: reach it by `ray dashboard`.
head_start_ray_commands:
  - >-
    . ~/spsweep-env/bin/activate && RAY_USAGE_STATS_REPORT_URL=off
    ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - . ~/spsweep-env/bin/activate && ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
