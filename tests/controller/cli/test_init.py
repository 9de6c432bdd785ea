def test_an_example_is_copied_with_its_data_files(stoker, tmp_path):
    stoker("init", "district-tank", "mine")
    assert {path.name for path in (tmp_path / "mine").iterdir()} == {"district-tank.yaml", "made-up-prices.csv"}


def test_nothing_is_written_when_a_data_file_is_in_the_way(stoker, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/made-up-prices.csv").write_text("my own")
    assert "made-up-prices.csv exists" in stoker("init", "district-tank", "mine", status=2).stderr
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["my own"]
