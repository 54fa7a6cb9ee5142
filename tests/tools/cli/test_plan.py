import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import chi2, f

import gmrfbook as gb
from gmrfbook_tools.cli import main, plans


@pytest.fixture
def plan(capsys):
    def run(options, *paths):
        assert main(["plan", *options.split(), *map(str, paths)]) == 0
        text = capsys.readouterr().out
        assert "--json" in options or max(map(len, text.splitlines())) <= 76
        return json.loads(text) if "--json" in options else " ".join(text.split())

    return run


def spiral(folder, size):
    k = np.arange(1.0, size + 1)
    points = np.sqrt(k / np.pi)[:, None] * np.column_stack([np.cos(k**2), np.sin(k**2)])
    np.savetxt(folder / "layout.csv", points, delimiter=",", header="x,y", comments="")
    return folder / "layout.csv"


def test_the_count_for_uncorrelated_sensors_is_the_chi_square_one(plan):
    sizes = np.arange(1, 500)
    expected = sizes[chi2.cdf(chi2.isf(0.05, sizes) / 2, sizes) <= 1e-3][0]
    options = "--miss 1e-3 --variance-ratio 2 --peak 0 --placements 2"
    assert plan(options + " --json")["exact"] == expected
    text = plan(options)
    assert text.startswith(f"You need about {expected} sensors")
    assert "not valid here: it leaves out too much at this size" in text
    assert "in the nearest-neighbour model" in text and "If every pair is correlated" in text
    assert "Assumed, since not given: --decay=0.5 --false-alarm=0.05 --density=1" in text


def test_a_file_of_locations_alone_gets_the_reference_miss_probability(plan, tmp_path):
    answer = plan("--miss 1e-6 --json --sensors", spiral(tmp_path, 100))
    assert (answer["sensors"], answer["edges"], answer["meets_target"]) == (100, 71, False)
    assert answer["log_miss_probability"] == pytest.approx(-10.638162064614155, rel=1e-7)


def test_the_misses_with_every_pair_correlated_agree_with_simulation(plan, tmp_path):
    path, rng, trials = spiral(tmp_path, 12), np.random.default_rng(0), 200_000
    answer = plan("--degrees-of-freedom 5 --json --sensors", path)["all_pairs"]
    points = np.loadtxt(path, delimiter=",", skiprows=1)
    covariance = 2 * (0.8 * np.exp(-cdist(points, points) / 2) + 0.2 * np.eye(12))
    form, noise = np.eye(12) - np.linalg.inv(covariance), rng.standard_normal((trials, 12))
    null, event = ((y @ form * y).sum(1) for y in (noise, noise @ np.linalg.cholesky(covariance).T))
    for law, scale in ("gaussian", 1), ("student_t", 3 / rng.chisquare(5, trials)):
        missed = np.mean(scale * event < np.quantile(null, 0.95))
        assert answer[law]["miss_probability"] == pytest.approx(missed, abs=0.005)


def test_heavy_tails_leave_the_other_keys_to_the_gaussian_forest(plan, tmp_path):
    options, path = "--miss 1e-3 --json --sensors", spiral(tmp_path, 100)
    light, heavy = plan(options, path), plan("--degrees-of-freedom 5 " + options, path)
    for key in "miss_probability", "log_miss_probability", "meets_target":
        assert light[key] == heavy[key] == heavy["forest"]["gaussian"][key]
    assert heavy["meets_target"] and not heavy["forest"]["student_t"]["meets_target"]
    assert light["forest"]["student_t"] is None


def test_crowded_sensors_meet_a_target_on_the_forest_alone(plan, tmp_path):
    text = plan("--miss 1e-8 --decay 0.01 --sensors", spiral(tmp_path, 100))
    assert "with every pair correlated" in text and "Only the first meets the target" in text


def test_a_layout_too_large_for_all_pairs_still_gets_the_forests_misses(plan, tmp_path):
    n = plans.MAX_ALL_PAIRS + 1
    options, path = "--peak 0 --degrees-of-freedom 9 --sensors", spiral(tmp_path, n)
    answer = plan("--json " + options, path)
    expected = f.cdf(chi2.isf(0.05, n) / 2 / n * 9 / 7, n, 9)
    assert answer["forest"]["student_t"]["miss_probability"] == pytest.approx(expected, rel=1e-7)
    assert answer["all_pairs"] is None
    assert f"There are {n:,}, so only the forest is rated" in plan(options, path)


def test_a_correlation_that_only_a_forest_can_have_is_rated_there(plan, tmp_path):
    assert "No field has this negative" in plan("--peak -0.8 --sensors", spiral(tmp_path, 30))


def test_a_layout_at_a_peak_of_one_carries_a_note(plan, tmp_path):
    assert "agree perfectly" in plan("--peak 1 --sensors", spiral(tmp_path, 30))


def test_tails_too_heavy_for_a_covariance_are_refused(tmp_path, capsys):
    assert main(["plan", "--degrees-of-freedom", "2", "--sensors", str(spiral(tmp_path, 9))]) == 1
    assert "--degrees-of-freedom is 2; give a number above 2" in capsys.readouterr().err


def test_a_probability_below_the_smallest_float_is_printed_as_a_power(plan, tmp_path):
    options = "--variance-ratio 0.5 --peak 0.9 --decay 0.2 --false-alarm 1e-6 --sensors"
    assert f"10^{-3773.679013917618 / np.log(10):.2f} " in plan(options, spiral(tmp_path, 2000))


def test_longitude_and_latitude_mean_kilometres(plan, tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("lon,lat\n179.5,0\n-179.5,0\n10,0\n11,0\n", encoding="utf-8")
    assert "median length 111.2 km" in plan("--sensors", path)
    answer = plan("--decay 0.01 --json --sensors", path)  # two pairs, too far apart to correlate
    assert answer["all_pairs"]["gaussian"] == pytest.approx(answer["forest"]["gaussian"], rel=1e-8)


def test_the_lattice_is_the_best_of_all_feasible_ones_and_carries_its_caveat(plan):
    network = gb.LatticeNetwork(energy=25, diffusion=10)
    designs = [network.design(n) for n in range(1, 100) if network.relay_energy(n) < 25]
    answer = plan("--energy 25 --json")["lattice"]
    assert answer["kl"]["rings"] == max(designs, key=lambda design: design.total_kl).rings
    assert answer["mi"]["rings"] == max(designs, key=lambda design: design.total_mi).rings
    assert "Whittle's own covariance" in plan("--energy 25")


def test_the_lattice_with_the_most_kl_is_not_the_one_that_misses_least_at_a_strict_rate(plan):
    answer = plan("--energy 50 --false-alarm 0.001 --json")["lattice"]
    assert (answer["kl"]["sensors"], answer["rarest_miss"]["sensors"]) == (25, 9)
    rng = np.random.default_rng(0)
    for design in answer["kl"], answer["rarest_miss"]:
        side = 2 * design["rings"] + 1
        field = gb.WhittleWindow((side, side), spacing=design["spacing"], diffusion=10)
        covariance = np.eye(side**2) + design["snr"] * field.covariance()
        noise = rng.standard_normal((400_000, side**2))
        form = np.eye(side**2) - np.linalg.inv(covariance)
        null, event = (
            (y @ form * y).sum(1) for y in (noise, noise @ np.linalg.cholesky(covariance).T)
        )
        missed = np.mean(event < np.quantile(null, 0.999))
        assert design["miss_probability"] == pytest.approx(missed, abs=0.006)
    assert "misses least is 3 x 3" in plan("--energy 50 --false-alarm 0.001")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --miss"),
        ("--miss 1e-9 --variance-ratio 1 --peak 0", "identical"),
        ("--miss 1e-9 --variance-ratio 1.001 --peak 0", "cannot be met"),
        ("--miss 5", "--miss is 5"),
        ("--miss 0.1 --false-alarm 2", "--false-alarm is 2"),
        ("--miss 0.1 --x a", "--x has no effect"),
        ("--miss 0.1 --peak 1.5", "--peak is 1.5"),
        ("--miss 0.1 --peak 1 --decay 0", "--peak is 1 and --decay is 0"),
        ("--miss 0.1 --seed -1", "--seed"),
        ("--miss 0.1 --degrees-of-freedom 0", "--degrees-of-freedom has no effect"),
        ("--energy 1e-3", "raise --energy"),
        ("--energy 50 --peak 0.5", "--peak has no effect"),
        ("--sensors absent.csv", "there is no file absent.csv"),
    ],
)
def test_a_refusal_is_one_line(options, message, capsys):
    assert main(["plan", *options.split()]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


def test_a_decay_in_other_units_than_the_default_density_draws_a_warning(plan):
    options = "--miss 0.1 --decay 0.001 --placements 2"
    assert "default --density" in plan(options)
    assert "Warning" not in plan(options + " --density 1e-6")


def test_the_terms_that_are_used_are_explained_and_no_others(plan, tmp_path):
    text, terms = plan("--sensors", spiral(tmp_path, 20)).split("Terms:")
    for term in ("KL", "p0", "nat", "edge", "variance ratio", "alarm"):
        assert term.lower() in text.lower() and term.lower() in terms.lower()
    assert "SNR" not in terms
