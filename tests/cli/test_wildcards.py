from pathlib import Path

import cpfjsp


def test_an_expanded_star_leaves_out_the_lock_file_of_an_open_workbook(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cpfjsp.write(plant := cpfjsp.read(cpfjsp.example_path("tiny")), "week.xlsx")
    Path("~$week.xlsx").write_bytes(b"\x03Ann" + b" " * 161)
    assert cli("convert", *sorted(Path().glob("*.xlsx")), "week.json").status == 0
    assert cpfjsp.read("week.json") == plant
    assert "Excel keeps beside an open workbook" in cli("solve", "~$week.xlsx").err
