import gc
import sys

from stepstress._shadowing import shadowing


def main() -> None:
    # Imports make many objects and little garbage, so the collector can look less often.
    gc.set_threshold(5000)
    try:
        from controller.cli.main import main as run_command

        run_command()
    except ImportError:
        if problem := shadowing():
            sys.exit(problem)
        raise
    finally:
        # Otherwise Python would take every module apart, just before the system frees it all.
        gc.freeze()


if __name__ == "__main__":
    main()
