"""Large neighbourhood search on the decision variables."""
