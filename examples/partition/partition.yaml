# Two settings of a program on a folder of files, under a time limit: python -m sweep study=partition.yaml
factors:
  file: {glob: "instances/*/*.txt"}
derived:
  family: "split_part(file, '/', 2)"
join: best_known.csv
replicates: 2
limits: {seconds: 0.5}
measure: [cpu_seconds, peak_memory]
solvers:
  one_flip: &search
    _target_: sweep.command
    args: [./search.py, "{file}", "{folder}/{file.stem}.sol", "--seed={seed}", --flips=1]
    patterns: {answer: '^s (\w+)'}
    trace: {objective: '^o (\d+)'}
  three_flips:
    <<: *search
    args: [./search.py, "{file}", "{folder}/{file.stem}.sol", "--seed={seed}", --flips=3]
