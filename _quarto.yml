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
        href: ten_minutes.ipynb
      - text: API
        href: api.ipynb
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - section: Use it
        contents:
          - guide/quick_start.ipynb
          - guide/own_data.ipynb
          - guide/shop.ipynb
          - estimation/lost_sales.ipynb
          - plots.ipynb
          - guide/limits.ipynb
      - section: Learn the paper
        contents:
          - ten_minutes.ipynb
          - section: 2. Histories and models
            contents:
              - preliminaries/panel.ipynb
              - preliminaries/orders.ipynb
              - preliminaries/rank_list.ipynb
              - preliminaries/markov_chain.ipynb
              - preliminaries/mnl.ipynb
              - preliminaries/histories.ipynb
              - assortment/problem.ipynb
              - assortment/traditional.ipynb
          - section: 3. The value of a panel
            contents:
              - value_of_panel/example.ipynb
              - value_of_panel/identification.ipynb
          - section: 4. Estimation
            contents:
              - estimation/em.ipynb
              - estimation/cycles.ipynb
          - section: 5. Experiments
            contents:
              - experiments/results.ipynb
              - experiments/latent_classes.ipynb
              - experiments/sushi_revenue.ipynb
              - experiments/ground_truths.ipynb
              - experiments/measures.ipynb
              - preliminaries/mixture.ipynb
              - estimation/logit.ipynb
          - section: A. Hardness
            contents:
              - hardness/counting.ipynb
              - hardness/hit_and_run.ipynb
              - hardness/approximation.ipynb
              - hardness/partition.ipynb
              - assortment/transparent.ipynb
      - section: Go beyond the paper
        contents:
          - estimation/auto.ipynb
          - priced/chain.ipynb
          - decisions/prices.ipynb
          - assortment/recommend.ipynb
      - section: See the evidence
        contents:
          - guide/real_data.ipynb
          - guide/benchmarks.ipynb
      - section: Look it up
        contents:
          - api.ipynb
          - cli/main.ipynb
          - notation.ipynb
          - paper_map.ipynb
          - corrections.ipynb
          - bibliography.ipynb
      - section: For developers
        contents:
          - architecture.ipynb
          - contributing.ipynb
          - section: Panels and models
            contents:
              - preliminaries/choice_model.ipynb
              - preliminaries/ranking_model.ipynb
              - preliminaries/departures.ipynb
              - preliminaries/reference.ipynb
              - preliminaries/labels.ipynb
              - preliminaries/tags.ipynb
              - preliminaries/coded.ipynb
              - preliminaries/selection.ipynb
              - preliminaries/saving.ipynb
          - section: Fitting
            contents:
              - estimation/fitting.ipynb
              - estimation/methods.ipynb
              - estimation/request.ipynb
              - estimation/result.ipynb
              - estimation/diagnostics.ipynb
              - estimation/shrinkage.ipynb
              - estimation/habits.ipynb
              - estimation/evaluation.ipynb
              - estimation/bootstrap.ipynb
              - estimation/completion.ipynb
              - estimation/population.ipynb
              - estimation/leavers.ipynb
              - estimation/anchor.ipynb
          - section: Prices
            contents:
              - priced/parts.ipynb
              - priced/tastes.ipynb
              - priced/visits.ipynb
              - priced/likelihood.ipynb
              - priced/climb.ipynb
              - priced/fit.ipynb
              - priced/effects.ipynb
          - section: Assortments
            contents:
              - assortment/best.ipynb
              - assortment/conditional.ipynb
              - assortment/network.ipynb
              - assortment/demand.ipynb
              - assortment/visits.ipynb
              - assortment/layers.ipynb
              - assortment/logits.ipynb
              - assortment/search.ipynb
              - assortment/households.ipynb
              - assortment/speed.ipynb
          - section: Advice and the report
            contents:
              - decisions/advice.ipynb
              - decisions/terms.ipynb
              - decisions/market.ipynb
              - decisions/price_rules.ipynb
              - decisions/price_search.ipynb
              - decisions/plan.ipynb
              - decisions/delisting.ipynb
              - decisions/refits.ipynb
              - decisions/lift.ipynb
              - decisions/accuracy.ipynb
              - decisions/cautions.ipynb
              - decisions/wording.ipynb
              - decisions/sections.ipynb
              - decisions/what_if.ipynb
              - report.ipynb
          - section: Experiments
            contents:
              - experiments/transactions.ipynb
              - experiments/instance.ipynb
              - experiments/runner.ipynb
              - experiments/workers.ipynb
              - experiments/analysis.ipynb
              - experiments/figures.ipynb
              - experiments/repeatability.ipynb
              - experiments/diagrams.ipynb
          - section: The engine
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
              - engine/memory.ipynb
              - engine/pairs.ipynb
              - engine/priced_walk.ipynb
          - section: Reading a panel
            contents:
              - io/panels.ipynb
              - io/keywords.ipynb
              - io/plan.ipynb
              - io/text.ipynb
              - io/tables.ipynb
              - io/cells.ipynb
              - io/columns.ipynb
              - io/layouts.ipynb
              - io/shelves.ipynb
              - io/sales.ipynb
              - io/logs.ipynb
              - io/lines.ipynb
              - io/category.ipynb
              - io/offer_tables.ipynb
              - io/joining.ipynb
              - io/assumed.ipynb
              - io/prices.ipynb
              - io/times.ipynb
              - io/calendar.ipynb
              - io/customers.ipynb
              - io/no_purchase.ipynb
              - io/occasions.ipynb
              - io/assembly.ipynb
              - io/doubts.ipynb
              - io/unused.ipynb
              - io/unused_by_product.ipynb
          - section: Other files and data sets
            contents:
              - io/models.ipynb
              - io/values.ipynb
              - io/files.ipynb
              - io/research.ipynb
              - io/datasets.ipynb
              - io/samples.ipynb
              - io/sushi.ipynb
          - section: Commands and shared parts
            contents:
              - cli/commands.ipynb
              - cli/reading.ipynb
              - cli/deciding.ipynb
              - cli/fitting.ipynb
              - cli/output.ipynb
              - cli/predicting.ipynb
              - cli/reproducing.ipynb
              - cli/values.ipynb
              - demo.ipynb
              - package.ipynb
              - errors.ipynb
              - storage.ipynb
              - progress.ipynb

format:
  html:
    theme: cosmo
    css: styles.css
    include-after-body: _fit_width.html
    toc: true
    html-math-method: katex
