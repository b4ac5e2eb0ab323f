project:
  type: website
  output-dir: _site

website:
  title: panel_mc
  search: true
  page-navigation: true
  navbar:
    left:
      - text: Guide
        href: guide/quick_start.ipynb
      - text: The paper
        href: paper_map.ipynb
      - text: API
        href: api.ipynb
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - section: Guide
        contents:
          - guide/quick_start.ipynb
          - guide/own_data.ipynb
          - demo.ipynb
          - guide/real_data.ipynb
          - plots.ipynb
          - guide/limits.ipynb
          - guide/benchmarks.ipynb
      - section: Reading the paper
        contents:
          - notation.ipynb
          - paper_map.ipynb
          - corrections.ipynb
      - section: "2. Preliminaries"
        contents:
          - preliminaries/panel.ipynb
          - preliminaries/orders.ipynb
          - preliminaries/choice_model.ipynb
          - preliminaries/ranking_model.ipynb
          - preliminaries/rank_list.ipynb
          - preliminaries/markov_chain.ipynb
          - preliminaries/mnl.ipynb
          - preliminaries/mixture.ipynb
          - preliminaries/reference.ipynb
          - assortment/problem.ipynb
          - assortment/traditional.ipynb
      - section: "3. The value of a panel"
        contents:
          - value_of_panel/example.ipynb
          - value_of_panel/identification.ipynb
      - section: "4. Estimation"
        contents:
          - estimation/em.ipynb
          - estimation/cycles.ipynb
          - estimation/fitting.ipynb
          - estimation/result.ipynb
          - estimation/diagnostics.ipynb
      - section: "5. Experiments"
        contents:
          - experiments/measures.ipynb
          - estimation/logit.ipynb
          - experiments/ground_truths.ipynb
          - experiments/transactions.ipynb
          - experiments/instance.ipynb
          - experiments/runner.ipynb
          - experiments/analysis.ipynb
          - experiments/figures.ipynb
          - experiments/results.ipynb
          - experiments/sushi_revenue.ipynb
      - section: "A. Hardness and assortments"
        contents:
          - hardness/counting.ipynb
          - hardness/hit_and_run.ipynb
          - hardness/approximation.ipynb
          - hardness/partition.ipynb
          - assortment/transparent.ipynb
      - section: Beyond the paper
        contents:
          - assortment/network.ipynb
          - assortment/conditional.ipynb
          - assortment/best.ipynb
          - assortment/recommend.ipynb
          - estimation/shrinkage.ipynb
          - preliminaries/departures.ipynb
          - estimation/habits.ipynb
          - estimation/auto.ipynb
          - estimation/evaluation.ipynb
          - estimation/bootstrap.ipynb
      - section: Reference
        contents:
          - api.ipynb
          - cli/main.ipynb
          - io/models.ipynb
          - io/datasets.ipynb
          - io/sushi.ipynb
          - contributing.ipynb
      - section: For developers
        contents:
          - section: Inside the engine
            contents:
              - engine/lattice.ipynb
              - engine/absorption.ipynb
              - engine/likelihood.ipynb
              - engine/ascent.ipynb
              - engine/acceleration.ipynb
              - engine/logit.ipynb
              - engine/subsets.ipynb
              - engine/walks.ipynb
              - engine/histories.ipynb
              - engine/consistency.ipynb
              - engine/bitsets.ipynb
              - engine/lanes.ipynb
              - engine/compiler.ipynb
          - section: Inside input and output
            contents:
              - preliminaries/labels.ipynb
              - preliminaries/tags.ipynb
              - preliminaries/coded.ipynb
              - preliminaries/saving.ipynb
              - estimation/request.ipynb
              - estimation/methods.ipynb
              - estimation/lost_sales.ipynb
              - package.ipynb
              - errors.ipynb
              - storage.ipynb
              - progress.ipynb
              - cli/reading.ipynb
              - io/text.ipynb
              - io/tables.ipynb
              - io/cells.ipynb
              - io/columns.ipynb
              - io/layouts.ipynb
              - io/panels.ipynb
              - io/values.ipynb
              - io/research.ipynb
              - io/samples.ipynb
              - io/files.ipynb
              - report.ipynb
              - cli/commands.ipynb

format:
  html:
    theme: cosmo
    css: styles.css
    include-after-body: _fit_width.html
    toc: true
    html-math-method: katex
