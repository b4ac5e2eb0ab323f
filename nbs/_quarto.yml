# The site's settings are in ../_quarto.yml. This file makes nbdev-docs stop: see pyproject.toml.
