"""Okabe and Ito's colours, for pages and PDF alike. Symbols differ too, so no meaning rests on colour alone."""

BLUE, SKY, GREEN, ORANGE, VERMILION, PURPLE = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
GREY = "#8c949c"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
