# The collections of Hochbaum, Baumann, Goldschmidt and Zhang (arXiv 2408.12183), beside their figures.
#   snakemake --cores 8 --configfile config/literature.yaml
# Read literature_summary.csv in each experiment's folder. Solutions above a published value are in beaten/.
results: results/literature
experiments:
  - name: large_qkp
    instances:
      - family: large_qkp
        n: 500
        density: [0.05, 0.1, 0.15, 0.2, 0.25, 0.5, 0.75, 1]
        capacity_fraction: &fractions [0.025, 0.05, 0.1, 0.25, 0.5, 0.75]
      - {family: large_qkp, n: 1000, density: [0.05, 0.1, 0.15, 0.2, 0.25, 0.5], capacity_fraction: *fractions}
      - {family: large_qkp, n: 2000, density: [0.05, 0.1, 0.15, 0.2, 0.25], capacity_fraction: *fractions}
    solvers: [breakpoints, tabu]
    time_limit: 1
    reference: {effort: 0.1}

  - name: large_qkp_from_5000
    instances:
      - {family: large_qkp, n: 5000, density: [0.05, 0.1, 0.15, 0.2], capacity_fraction: *fractions}
      - {family: large_qkp, n: 10000, density: 0.05, capacity_fraction: *fractions}
    solvers: [breakpoints, tabu]
    time_limit: 5
    reference: {effort: 0.1}

  - name: dispersion
    instances:
      - family: dispersion
        n: [300, 500, 1000, 2000]
        kind: [geo, wgeo, expo, ran]
        density: [0.05, 0.1, 0.25, 0.5, 0.75, 1]
        capacity_fraction: *fractions
    solvers: [breakpoints, tabu]
    time_limit: 1
    reference: {effort: 0.1}

  # The public files that you have put in data/. Those of under 2,000 items are recognised by their content.
  # For larger ones, use `collection:`.
  - name: public_files
    instances:
      - {files: "data/**/*.txt", optional: true}
    solvers: [breakpoints, tabu]
    time_limit: 5
    reference: {effort: 0.1}
