"""All that decides the numbers of one method at one point of a sweep."""

from dataclasses import dataclass

Value = int | float | str | bool


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Parameters after validation, with their defaults. `spsim.sweep.parameters` explains each."""

    method: str = "tp-ls"

    cells: int = 7
    users: int = 5
    placement: str = "uniform"
    cell_radius_m: float = 1000.0
    min_distance_m: float = 100.0
    ring_radius_m: float = 800.0
    ring_angle_deg: float = 0.0
    path_loss_exponent: float = 3.0
    shadowing_db: float = 0.0
    gains: str = ""  # a digest of the table's content
    power_control: str = "inversion"
    measured_cells: int = 1

    antennas: int = 100
    uplink_symbols: int = 100
    coherence_symbols: int = 200
    snr_db: float = 10.0
    modulation: str = "4-qam"

    pilot_reuse: int = 1
    sp_reuse: int | str = "auto"
    sp_pilots: str = "dft"
    sp_power: float = 1.0
    data_fraction: float | str = "approx"
    iterations: int = 4
    feedback: str = "adaptive"
    partition: str = "greedy"
    managed_cells: int = 7
    combiner: str = "mr"
    sp_radius_m: float = 700.0
    random_share: float = 0.5
    node_limit: int = 20_000

    options: tuple[tuple[str, Value], ...] = ()  # plug-ins' own parameters

    @property
    def all_users(self) -> int:
        """N = LK."""
        return self.cells * self.users

    @property
    def noise_power(self) -> float:
        """σ²."""
        return float(10 ** (-self.snr_db / 10))

    @property
    def qam_order(self) -> int:
        """Points in the constellation; 0 for Gaussian data."""
        return 0 if self.modulation == "gaussian" else int(self.modulation.split("-")[0])
