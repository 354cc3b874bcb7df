"""Text tables as people save them."""

import csv
import gzip
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solvers import DataError, Jobs, read_jobs

CLEAN = "job,p,r,w\nCafé,4,0,1.5\nWeld,2,1,2\nPaint,6,3,1\nPack,1,4,3\n"
NAMES = ("Café", "Weld", "Paint", "Pack")
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ACROSS = "job,Café,Weld,Paint,Pack\np,4,2,6,1\nr,0,1,3,4\nw,1.5,2,1,3\n"

SAME = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "dos end mark": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "semicolons and decimal commas": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "rare separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that line up": CLEAN.replace(",", "\t").replace("job\t", "job\t\t").replace("Weld", "Weld\t"),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "spaces inside headers": "job name processing time (h) release date weight\n" + BODY.replace(",", " "),
    "numpy header": "# " + CLEAN.replace(",", " "),
    "commented header": "# " + CLEAN,
    "markdown": "```\n| job | p | r | w |\n|---|--:|--:|--:|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines())
    + "```\n",
    "space after each comma": CLEAN.replace(",", ", "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "quoted decimal comma": CLEAN.replace("1.5", '"1,5"'),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": "job,p,r,w\n" + BODY.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "title": "Orders, week twelve; final\n\n" + CLEAN,
    "title that is a header word": "Processing times\n" + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\nWeld", "\n\n,,,\n  \nWeld") + "\n\n",
    "comments": '# p, in hours\n// on the 5" line\n' + CLEAN.replace("\nPack", '\n# rush, "now\nPack'),
    "row of units": "job,p,r,w\n,h,h,\n" + BODY,
    "across": ACROSS,
    "across, blank corner": ACROSS.removeprefix("job"),
    "across, title and comment": "Week 12\n\n" + ACROSS + "# checked, twice\n",
    "across, spaces after commas": ACROSS.removeprefix("job").replace(",", ", "),
    "across, spaces": ACROSS.replace(",", " ").replace("\np ", "\nprocessing time "),
    "across, spaces, blank corner": ACROSS.removeprefix("job").replace(",", " "),
    "each row in one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "across, spaces, comment": "# the four jobs of week twelve\n" + ACROSS.replace(",", " "),
    "across, semicolons": ACROSS.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("form", SAME)
def test_a_resaved_table_gives_the_same_jobs_without_remark(read, four, form):
    jobs = read(SAME[form])
    assert (jobs, jobs.names, jobs.notes) == (four, NAMES, ())


@pytest.mark.parametrize(
    "header",
    [
        "JOB,P,R,W",
        "id,p_j,r_j,w_j",
        "j,pj,rj,wj",
        "#,p(j),r(j),w(j)",
        "Name,Processing Time (h),Release Date [h],Weights",
        "task,duration in hours,ready time,weight",
        "PID,BurstTime,ArrivalTime,W",
        "Job No.,processing_time_min,release_min,Weight w_j",
        ",burst,arrival,$w_j$",
    ],
)
def test_the_usual_words_are_known(read, four, header):
    jobs = read(f"{header}\n{BODY}")
    assert (jobs, jobs.names, jobs.notes) == (four, NAMES, ())


def test_a_code_page_is_assumed_aloud_and_can_be_named(read, four):
    western = read(CLEAN.encode("cp1252"))
    assert (western, western.names) == (four, NAMES)
    assert "Row 2 is not UTF-8" in western.notes[0]
    russian = read("job,p\nШлиф,4\n".encode("cp1251"), encoding="cp1251")
    assert (russian.names, russian.notes) == (("Шлиф",), ())


def test_names_stay_as_they_are_written(read):
    jobs = read('job,p\n007,1\n"a, ""b""\nc",2\n5" pipe,3\n1e3,4\n,5\nNA,6\n')
    assert jobs.names == ("007", 'a, "b"\nc', '5" pipe', "1e3", "5", "NA")


@pytest.mark.parametrize("text", ["job,duration\nP,4\nQ,2\nR,6\n", "job,P,Q,R\nduration,4,2,6\n"])
def test_jobs_named_like_headers_do_not_turn_the_table(read, text):
    jobs = read(text)
    assert (jobs, jobs.names, jobs.notes) == (Jobs([4, 2, 6]), ("P", "Q", "R"), ())


def test_a_table_that_reads_both_ways_says_which_was_taken(read):
    text = "job,p,r\np,4,2\nr,1,3\n"
    assert "taken to run down the rows" in read(text).notes[0]
    assert read(text, across=True) == Jobs([4, 2], [1, 3])


@pytest.mark.parametrize("text", ["job   p\nCut frame   4\nWeld   2\n", 'job p\n"Cut frame" 4\nWeld 2\n'])
def test_names_may_hold_spaces_in_aligned_or_quoted_text(read, text):
    assert read(text).names == ("Cut frame", "Weld")


def test_an_empty_cell_between_tabs_is_not_closed_up(read):
    with pytest.raises(DataError, match=r"row 2, column 2 \('p'\): the value is missing"):
        read("job\tp\tr\nJob 1\t\t5\nB\t2\t1\n")


def test_a_long_table_is_read_alike_past_the_rows_that_are_sampled(read):
    text = "p r\n" + "".join(f" {job + 1}\t {job}\n" for job in range(1200))
    assert read(text) == Jobs(range(1, 1201), range(1200))


def test_a_wide_table_is_read_to_its_last_column(read):
    assert read("p," + ",".join(map(str, range(1, 1201)))) == Jobs(range(1, 1201))


@pytest.mark.parametrize(
    "name", ["jobs-across.csv", "other-words.txt", "short-headers.csv", "title-semicolons.csv"]
)
def test_each_public_sample_holds_the_same_jobs(shared_data, four, name):
    assert read_jobs(shared_data / "tables" / name) == four


def test_the_sample_without_a_header_asks_for_the_order(shared_data, four):
    with pytest.raises(DataError, match=r"no header.*Give their order"):
        read_jobs(shared_data / "tables" / "no-header.txt")
    assert read_jobs(shared_data / "tables" / "no-header.txt", columns="r,p,w") == four


fresh_file_each_time = settings(max_examples=150, suppress_health_check=list(HealthCheck))


@fresh_file_each_time
@given(
    st.lists(
        st.tuples(st.text('ab ,;|"é', max_size=6), st.integers(1, 10**6), st.integers(0, 99)), min_size=1
    ),
    st.sampled_from(",;\t|"),
    st.booleans(),
)
def test_what_the_csv_module_writes_is_read_back(read, records, separator, across):
    rows = [("job", "p", "r"), *((f"J{name}x", p / 4, r) for name, p, r in records)]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(zip(*rows, strict=True) if across else rows)
    names, processing, release = zip(*rows[1:], strict=True)
    jobs = read(text.getvalue())
    assert (jobs, jobs.names) == (Jobs(processing, release), names)


PIECES = [*'prw,;\t \n\n\n"#-.:[]{}|0123', "job", "1,5", "Total", "(h)", "2024-01-01", "sep=", "é", '"p":']


@fresh_file_each_time
@given(
    st.sampled_from(["", "p\n", "job,p,r\n", "p 1 2\n"]),
    st.lists(st.sampled_from(PIECES), max_size=25),
    st.sampled_from([{}, {"columns": "p,r"}, {"columns": "p=2"}, {"across": True}, {"unit": "h"}]),
)
def test_any_text_gives_jobs_or_a_message_that_names_the_file(read, start, pieces, options):
    try:
        jobs = read(start + "".join(pieces), **options)
    except DataError as error:
        assert "jobs.csv" in str(error)
    else:
        assert len(jobs.names) == len(jobs)
