import bench
import pytest
from timing import Clock, Job, require


def run(seconds, gigabytes=0.5):
    clock = Clock()
    clock.wall_s = clock.cpu_s = seconds
    return bench.Run(None, clock, gigabytes)


def row(name, seconds=2.0):
    job = Job(name, "title", None, None, None, None, "Peer", least_speedup=8, most_gigabytes=1)
    return bench.table_row(job, run(seconds), run(10.0), "equal")


def test_a_missed_target_is_said_to_be_missed():
    assert row("a")[3] == "8 times: **missed**; 1 GB: met"
    assert row("a", 1.0)[3] == "8 times: met; 1 GB: met"
    with pytest.raises(SystemExit, match="Wrong answer: off by 2"):
        require(False, "off by 2")


def test_rows_of_other_jobs_stay_only_if_from_the_same_machine(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- speed -->\n<!-- end -->\n", "utf-8")
    bench.rewrite_page(page, ["a", "b"], {"a": row("a")}, "One machine.")
    bench.rewrite_page(page, ["a", "b"], {"b": row("b")}, "One machine.")
    assert " | ".join(row("a")) in page.read_text("utf-8")
    bench.rewrite_page(page, ["a", "b"], {"b": row("b")}, "Another.")
    assert "`a`" not in page.read_text("utf-8")
