"""Nothing that could be a job or its data is left out in silence."""

import pickle

import pytest

from solvers import DataError, Jobs, flowtime, read_jobs


@pytest.mark.parametrize(
    ("text", "times", "note"),
    [
        ("job,p,due date,empty\nA,4,soon,\n", [4], "Columns not used: 'due date'."),
        ("job,p,\nA,4,rush\n", [4], "Columns not used: column 3."),
        ("p,4,2\nsetup,1,1\n", [4, 2], "Rows not used: 'setup'."),
        ("time,duration\n1,4\n", [4], "Columns not used: 'time'."),
        ("job,p\nA,4\nB,2\nTotal,6\n", [4, 2], "Left out as a total: row 4."),
        ("job,p\nA,4\nB,2\n,6\n", [4, 2], "Left out as a total: row 4."),
        ("p,r\n4,0\nTotal,0\n", [4], "Left out as a total: row 3."),
        ("job,A,B,Total\np,4,2,6\n", [4, 2], "Left out as a total: column 4."),
        ("job,p\nA,4\nSubtotal,4\nB,2\nSubtotal,2\n", [4, 2], "Left out as a total: row 3, row 5."),
        ("job,p\nA,4\nTotal,3\nB,2\n", [4, 3, 2], "Read as a job, although it is called a total: row 3."),
        ("job,p\nA,4\n\nExported on Monday\n", [4], "Left out as a footnote: row 4."),
        ("job,p\nA,4\n# B,2\n", [4], "Left out as a comment, although it has numbers: row 3."),
        ("p,r\n4,0\n#2,1\n", [4], "Left out as a comment, although it has numbers: row 3."),
        ("job,p\nA,4\n#12,2\n", [4, 2], "Read as a job, although it starts like a comment: row 3."),
        ("A,4\njob,p\nB,2\n", [2], "Left out, as it comes before the table: row 1."),
    ],
)
def test_what_is_left_out_or_assumed_is_noted(read, text, times, note):
    jobs = read(text)
    assert (jobs.processing.tolist(), jobs.notes) == (times, (note,))


@pytest.mark.parametrize(
    ("text", "options", "notes"),
    [
        ("r,p\n1,4\n", {"columns": "r,p"}, ()),
        ("p,r\n1,4\n", {"columns": "r,p"}, ("Left out, as it comes before the table: row 1.",)),
        ("1,\n1,4\n", {"columns": "r,p"}, ("Left out as the number of jobs: row 1.",)),
        ("2\n4\n6\n", {"columns": "p"}, ("Read as a job, although it could count the jobs: row 1.",)),
        ("p (h),r\n1,30\n", {"unit": "min"}, ("'r' has no unit, so min is assumed.",)),
    ],
)
def test_what_an_option_leaves_open_is_noted(read, text, options, notes):
    assert read(text, **options).notes == notes


def test_jobs_that_are_all_named_with_a_hash_are_no_comments(read):
    jobs = read("job,p\n#1,4\n#2,2\n")
    assert (jobs.names, jobs.notes) == (("#1", "#2"), ())


def test_skipped_jobs_are_counted_and_the_others_keep_their_numbers(read):
    jobs = read("p\n4\n-1\n-1\nx\n0\n2\n", skip_invalid=True)
    assert jobs.names == ("1", "6")
    assert jobs.notes == ("Left out as invalid: row 3, row 4, row 5 and 1 more.",)


def test_a_note_is_a_warning_in_python(tmp_path):
    (tmp_path / "jobs.csv").write_text("p,customer\n4,9\n")
    with pytest.warns(UserWarning, match=r"jobs\.csv: Columns not used: 'customer'"):
        read_jobs(tmp_path / "jobs.csv")


@pytest.mark.parametrize("ignore", ["w,customer", ["Weight", 3], ["weight", "others", "priority"]])
def test_columns_that_are_ignored_on_request_are_listed_but_no_warning(read, ignore):
    jobs = read("p,Weight,Customer\n4,2,X\n", ignore=ignore)
    assert (jobs, jobs.ignored, jobs.notes) == (Jobs([4]), ("'Weight'", "'Customer'"), ())


def test_a_listed_column_can_be_ignored_by_its_role(read):
    assert read("4 2\n", columns="p,w", ignore="w") == Jobs([4])


def test_a_misspelt_column_to_ignore_is_noted(read):
    assert read("p,r\n4,1\n", ignore="relase").notes == ("There is no column 'relase' to ignore.",)


def test_a_method_refuses_a_column_that_its_problem_lacks(read):
    with pytest.raises(DataError, match="without weights"):
        flowtime.mpsw(read("p,w\n4,2\n"))


def test_names_and_notes_survive_pickling(read):
    jobs = read("job,p,x\nA,4,1\n", machines=2)
    copy = pickle.loads(pickle.dumps(jobs))
    assert (copy, copy.names, copy.notes) == (Jobs([4], machines=2), ("A",), jobs.notes)
    assert not copy.processing.flags.writeable
