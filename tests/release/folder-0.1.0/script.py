import sweep

tool = sweep.command(["./tool.sh", "data/a.txt", "{k}", "0"], {"cost": r"cost: (\d+)"})
study = sweep.Study(solvers={"tool": tool}, factors={"k": [1, 2]}, out="scripted", report=False)

if __name__ == "__main__":
    sweep.run(study, engine="inline")
