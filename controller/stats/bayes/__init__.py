"""The ordered Dirichlet model, which assumes no life-stress relation."""
