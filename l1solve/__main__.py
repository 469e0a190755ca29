from l1solve.cli.main import run

if __name__ == "__main__":
    run()
