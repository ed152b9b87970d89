# The default study: a few minutes on two cores. README.md in this folder describes each key.
experiments:
  - name: main
    description: Taylor's algorithm and three baselines on the usual families, against its bound n^(2α/(1+α)).
    instances:
      - {family: random, label: random, n: &sizes [10, 14, 20, 50, 100, 300, 1000], density: 0.5, capacity_fraction: 0.25, seeds: 10}
      - {family: dks, label: dks, n: *sizes, density: 0.25, k: {scale: 0.25, power: 1}, seeds: 10}
      - {family: qkplib, label: qkplib, n: *sizes, density: 0.25, capacity_fraction: 0.25, seeds: 10}
    solvers:
      - taylor
      - greedy
      - {solver: highs, max_n: 20}
      - {solver: hybrid, label: hybrid, budget: &work {scale: 1.5e6, power: 0.5}}

  - name: hard
    description: Families that are each built to defeat one of the solvers.
    instances:
      - {family: decoy, n: [100, 300, 1000, 3000, 10000]}
      - {family: blocks, n: [300, 1000, 3000]}
      - {family: stars, n: [400, 1300, 4000]}
      - {family: lure, n: [60, 120, 240, 480, 960]}
      - {family: buried, n: [900, 2500, 6400]}
    solvers:
      - taylor
      - {solver: taylor, refined: true}
      - {solver: taylor, sampled: true}
      - greedy
      - {solver: tabu, label: tabu, budget: *work}
      - {solver: hybrid, label: hybrid, budget: *work}
    reference: {effort: 0.3}

  - name: alpha
    description: Taylor's algorithm with four oracles, each against the bound that follows from its own α.
    instances:
      - {family: dks, preset: [hidden_clique, log_density_gap], n: [16, 36, 64, 256, 1024], seeds: 3}
      - {family: decoy, exponent: [0.4, 0.5], n: [30, 300, 3000, 10000]}
    solvers:
      - {solver: taylor, dks: exact, max_n: 64}
      - taylor
      - {solver: taylor, dks: [fkp, degree]}
    reference: {effort: 0.5}

  - name: worst
    description: A short search for the worst cases of greedy and of Taylor's algorithm. Every solver runs on every find.
    instances:
      - {hunt: greedy, n: [12, 24], evaluations: 4000}
      - {hunt: taylor, n: [6, 12], evaluations: 1500}
    solvers: [greedy, taylor, {solver: taylor, fill: true}, hybrid]
