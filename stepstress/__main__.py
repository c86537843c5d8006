import sys

from stepstress._shadowing import shadowing


def main() -> None:
    try:
        from controller.cli.main import main as run_command

        run_command()
    except ImportError:
        if problem := shadowing():
            sys.exit(problem)
        raise


if __name__ == "__main__":
    main()
