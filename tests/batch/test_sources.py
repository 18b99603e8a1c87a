import pytest

from cpfjsp import InputError
from cpfjsp.batch.best_known import read_best_known
from cpfjsp.batch.sources import find_instances


@pytest.fixture
def data(tmp_path):
    for name in (
        *("a/mk01.fjs", "a/mk02.fjs", "a/mk02.json", "b/mk01.fjs", "b/plant/Orders.csv", "b/plant/plan.json"),
        *("README.txt", "best.csv", "a/~$open.xlsx", ".git/x.json", "old/batch.json", "old/solves/x.json"),
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


@pytest.mark.parametrize("patterns", [[""], ["*"], ["a", "b", "a/mk01.fjs"]])
def test_each_instance_is_found_once_under_a_name_of_its_own(data, patterns):
    found = find_instances(data / pattern for pattern in patterns)
    assert list(found) == ["a/mk01.fjs", "mk02.fjs", "mk02.json", "b/mk01.fjs", "plant"]


@pytest.mark.parametrize("folder", ["a", "old"])
def test_a_folder_for_results_is_refused_as_such(data, folder):
    with pytest.raises(InputError, match="a batch's results"):
        find_instances([data / folder], skipped=[data / "a"])


def test_a_glob_can_reach_any_depth(data):
    assert list(find_instances([data / "**/mk02.f*"])) == ["mk02"]


def test_a_link_that_leads_in_a_circle_is_followed_once(data):
    (data / "b/again").symlink_to(data / "b")
    assert list(find_instances([data / "b"])) == ["mk01", "plant"]


def test_best_known_values_go_by_the_end_of_the_path_and_by_objective(data):
    rows = [
        "Instance;Objective;Best known",
        "a/mk01.fjs;makespan;40",
        "mk02;;26,5",
        "plant;tardiness;7",
        "c/mk01;;1",
    ]
    (data / "best.csv").write_text("\n".join(rows))
    known = read_best_known(data / "best.csv", find_instances([data]), "makespan")
    assert known == {"a/mk01.fjs": 40, "mk02.fjs": 26.5, "mk02.json": 26.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instance,best\nplant,soon", "row 2"),
        ("instance,best\nplant,4\nplant,5", "row 3"),
        ("instance,colour\nplant,4", "best"),
    ],
)
def test_a_bad_table_of_best_values_is_refused(data, text, cause):
    (data / "best.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_best_known(data / "best.csv", find_instances([data]), "makespan")


def test_an_expanded_star_takes_in_only_instances(data, caplog):
    for name in (
        "a/Thumbs.db",
        "a/desktop.ini",
        "a/mk01.fjs~",
        "a/notes.docx",
        "a/export.csv",
        "a/._mk01.fjs",
    ):
        (data / name).touch()
    (data / "a/empty").mkdir()
    assert list(find_instances(sorted((data / "a").iterdir()))) == ["export", "mk01", "mk02.fjs", "mk02.json"]
    assert "~$open.xlsx" in caplog.text
    everything = find_instances(sorted(data.glob("[!.]*")), skipped=[data / "best.csv"])
    assert everything == find_instances([data])


def test_a_file_that_is_named_on_purpose_is_not_passed_over(data):
    (data / "a/mk03.fsj").touch()
    assert list(find_instances([data / "a/mk01.fjs", data / "a/mk03.fsj", data / "a/~$open.xlsx"])) == [
        "mk01",
        "mk03",
    ]
    with pytest.raises(InputError, match="no instance matches"):
        find_instances(["~$gone.xlsx"])
