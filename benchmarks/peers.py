"""What `make bench` runs: the three builds beside each other, and beside the peers."""

from benchmarks import matching, recording, whole_day
from benchmarks.builds import check_builds
from benchmarks.measuring import MANY_ROUNDS, ROUNDS, machine

if __name__ == "__main__":
    check_builds()
    print(f"{machine()}. Medians of {MANY_ROUNDS} interleaved rounds, or of {ROUNDS} for `record` and `audit`.")
    print("A ratio is the first row's speed over that row's, as the median of the rounds' own ratios.")
    matching.main()
    recording.main()
    whole_day.main()
