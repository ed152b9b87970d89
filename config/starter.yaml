# A small study to start from: under a minute. README.md in this folder describes each key.
experiments:
  - name: first
    description: Taylor's algorithm and greedy on random instances.
    instances:
      - {family: random, n: [10, 20, 40], seeds: 5}
      # - {files: "data/*.txt"}
    solvers:
      - taylor
      - greedy
      # - {solver: "mine.py:solve", repeats: 5}
      # - {command: "./mine {instance} {seed}", time_limit: 10}
