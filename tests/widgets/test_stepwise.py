from PySide6.QtCore import QObject, QTimer

from widgets.stepwise import Stepwise


def test_the_event_loop_runs_between_steps(qtbot):
    events, parent = [], QObject()

    def steps():
        QTimer.singleShot(0, lambda: events.append("event"))
        events.append("first")
        yield
        events.append("second")

    building = Stepwise(steps(), parent)
    with qtbot.waitSignal(building.finished):
        building.start()
        assert events == []
    assert events == ["first", "event", "second"]


def test_it_can_be_finished_at_once_and_says_so_once(qtbot):
    ends, parent = [], QObject()
    building = Stepwise(iter([None] * 3), parent)
    building.finished.connect(lambda: ends.append(building.done))
    building.start()
    building.finish()
    building.start()
    qtbot.wait(20)
    assert ends == [True]
