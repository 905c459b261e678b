# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture over a modem, as bare pixels, so that a lost packet shows as a stripe."""

import os
import threading
from time import monotonic
from typing import Any

import numpy as np
from gr_kerr._blocks.modem import modem_transmitter
from gr_kerr._files.storage import PathLike
from PyQt5 import QtCore, QtGui, QtWidgets

from ._message_block import MessageBlock
from ._transfer.chunks import CHUNK_BYTES, chunk_in
from ._transfer.ends import PDUS, bytes_in
from ._transfer.files import file_sender

WIDTH, HEIGHT = 256, 192  # a row is then whole words, as Qt's are
_REFRESH_MS = 100
_SILENCE_S = 1.0  # over three of the demo's frames


def mandelbrot() -> np.ndarray:
    x, y = np.meshgrid(np.linspace(-2.3, 1.1, WIDTH), np.linspace(-1.275, 1.275, HEIGHT))
    z, count = np.zeros(x.shape, complex), np.zeros(x.shape)
    for _ in range(48):
        is_near = abs(z) < 16
        z = np.where(is_near, z * z + x + 1j * y, z)
        count += is_near
    smooth = count - np.log2(np.log(np.maximum(abs(z), 2)))
    colours = 150 + 105 * np.cos(0.35 * smooth[..., None] + [3.0, 2.2, 0.6])
    return np.where(is_near[..., None], (20, 30, 90), colours).astype(np.uint8)


def _pixels_of(path: PathLike) -> np.ndarray:
    reader = QtGui.QImageReader(os.fspath(path))
    reader.setAutoTransform(True)
    if (image := reader.read()).isNull():
        raise ValueError(f"{path}: is not a picture that Qt can read ({reader.errorString()})")
    image = image.scaled(WIDTH, HEIGHT, QtCore.Qt.KeepAspectRatio, QtCore.Qt.SmoothTransformation)
    page = QtGui.QImage(WIDTH, HEIGHT, QtGui.QImage.Format_RGB888)
    page.fill(QtCore.Qt.white)
    painter = QtGui.QPainter(page)
    painter.drawImage((WIDTH - image.width()) // 2, (HEIGHT - image.height()) // 2, image)
    painter.end()
    return np.frombuffer(page.constBits().asstring(page.byteCount()), np.uint8)


class picture_sender(file_sender):
    """A `file_sender` of a picture's bare pixels, 256 by 192, for a `picture_display`.

    Args:
        transmitter: The `modem_transmitter`, whose backlog sets the pace.
        path: A PNG or JPEG file, or another that Qt reads. With None it draws the Mandelbrot set.
    """

    def __init__(self, transmitter: modem_transmitter, path: PathLike | None = None) -> None:
        super().__init__(
            transmitter, (mandelbrot() if path is None else _pixels_of(path)).tobytes()
        )


class picture_display(MessageBlock):
    """Shows a `picture_sender`'s picture as it arrives at the message port `pdus`.

    Each pass dims what the last one brought, so rows that were lost stay dark. All of it dims
    while nothing has arrived for a second.
    """

    def __init__(self) -> None:
        super().__init__("picture_display")
        self._pixels, self._number = np.zeros(HEIGHT * WIDTH * 3, np.uint8), -1
        self._arrival_s, self._lock = monotonic(), threading.Lock()
        self._widget: Any = None
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def pixels(self) -> np.ndarray:
        """What it shows, as uint8 of shape (192, 256, 3): red, green and blue."""
        with self._lock:
            return self._pixels.reshape(HEIGHT, WIDTH, 3) // (3 if self._is_silent() else 1)

    def qwidget(self) -> Any:
        """The Qt widget. It keeps this block alive."""
        if self._widget is None:  # on demand, as the readout's
            self._widget = _View(self)
        return self._widget

    def _is_silent(self) -> bool:
        return monotonic() - self._arrival_s > _SILENCE_S

    def _take(self, pdu: Any) -> None:
        chunk = chunk_in(bytes_in(pdu) or b"")
        if chunk is None or chunk.file.size_bytes != self._pixels.size:
            return
        with self._lock:
            # A silence in which nothing was lost is only a slow link's.
            ends_outage = self._is_silent() and chunk.number != self._number + 1
            if chunk.number <= self._number or ends_outage:
                self._pixels //= 3
            self._arrival_s = monotonic()
            self._number, start = chunk.number, chunk.number * CHUNK_BYTES
            self._pixels[start : start + len(chunk.data)] = np.frombuffer(chunk.data, np.uint8)


class _View(QtWidgets.QWidget):
    def __init__(self, block: picture_display) -> None:
        super().__init__()
        self._block = block
        self.setMinimumSize(WIDTH, HEIGHT)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.startTimer(_REFRESH_MS)

    def timerEvent(self, _: Any) -> None:
        self.update()

    def paintEvent(self, _: Any) -> None:
        pixels = self._block.pixels().tobytes()
        image = QtGui.QImage(pixels, WIDTH, HEIGHT, QtGui.QImage.Format_RGB888)
        place = QtCore.QRect(
            QtCore.QPoint(), image.size().scaled(self.size(), QtCore.Qt.KeepAspectRatio)
        )
        place.moveCenter(self.rect().center())
        QtGui.QPainter(self).drawImage(place, image)
