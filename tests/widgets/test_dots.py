import numpy as np

from widgets.dots import Dots
from widgets.plots import LinePlot


def test_a_dot_stays_a_dot_on_a_plot_of_small_numbers(qtbot):
    plot, dots = LinePlot("l", "m"), Dots()
    qtbot.addWidget(plot)
    plot.plotItem.vb.addItem(dots)
    dots.show_points(np.array([-0.01, 0.01]), np.array([-0.01, 0.01]), "#ff00ff", 3)
    plot.setRange(xRange=(-0.02, 0.02), yRange=(-0.02, 0.02))
    plot.showGrid(x=False, y=False)
    plot.show()
    image = plot.grab().toImage()
    assert np.count_nonzero(np.frombuffer(image.constBits(), np.uint32) == 0xFFFF00FF) == 2 * 3 * 3
