"""The science and the file formats, with no Qt.

Data goes one way: reading, calibration, imaging, alignment, surface, panels, adjusting, export.
"""
