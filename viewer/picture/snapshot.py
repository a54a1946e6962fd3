"""The image of "This view": the scene under a title, with its keys and its notes."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QImage, QPainter, QRegion
from PySide6.QtWidgets import QWidget

from fastmapdb.base.formatting import one_line
from viewer import theme

_MARGIN = 16
_WRAPPED = Qt.TextFlag.TextWordWrap


def snapshot_of(
    scene: QWidget, keys: Sequence[QWidget], title: str, subtitle: str, caption: str
) -> QImage:
    """`keys` go beside the scene, one under another, and `caption` below it."""
    font, heading = scene.font(), theme.bold(scene.font())
    heading.setPointSizeF(font.pointSizeF() * 1.5)
    metrics, ratio = scene.fontMetrics(), scene.devicePixelRatioF()
    width = scene.width() + max((key.width() + 2 * _MARGIN for key in keys), default=0)

    def box_for(words: str, top: int) -> QRect:
        return metrics.boundingRect(QRect(_MARGIN, top, width - 2 * _MARGIN, 0), _WRAPPED, words)

    title_box = QRect(_MARGIN, _MARGIN, width - 2 * _MARGIN, int(1.6 * metrics.height()))
    subtitle_box = box_for(subtitle, title_box.bottom() + 2)
    top = subtitle_box.bottom() + _MARGIN // 2
    bottom = top + max(scene.height(), sum(key.height() + _MARGIN for key in keys))
    caption_box = box_for(caption, bottom)
    height = caption_box.bottom() + _MARGIN if caption else bottom
    image = QImage(int(width * ratio), int(height * ratio), QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.setText("Title", title)
    image.fill(scene.palette().base().color())
    with QPainter(image) as painter:
        painter.drawPixmap(0, top, scene.grab())
        painter.setFont(heading)
        painter.setPen(theme.colour("text"))
        fitted = painter.fontMetrics().elidedText(
            one_line(title), Qt.TextElideMode.ElideRight, title_box.width()
        )
        painter.drawText(title_box, Qt.AlignmentFlag.AlignVCenter, fitted)
        painter.setFont(font)
        painter.setPen(theme.colour("muted"))
        painter.drawText(subtitle_box, _WRAPPED, subtitle)
        painter.drawText(caption_box, _WRAPPED, caption)
        at = QPoint(scene.width() + _MARGIN, top)
        for key in keys:
            key.render(painter, at, QRegion(), QWidget.RenderFlag.DrawChildren)
            at += QPoint(0, key.height() + _MARGIN)
    return image
