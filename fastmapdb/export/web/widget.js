// The live map as an anywidget. widget.py is its other half.

export default {
  render({ model, el }) {
    const box = element("div");
    el.append(box);
    // One question is out at a time, so a busy kernel is not buried in them.
    let asked = null, wanted = null;
    const askCard = (place) => {
      wanted = place;
      if (asked === null) model.send({ card: (asked = place) });
    };
    const onSelect = (places) => {
      model.set("selection", places);
      model.save_changes();
    };
    const map = new LiveMap(box, model.get("_scene"), { onSelect, askCard });
    const listeners = {
      "change:selection": () => map.select(model.get("selection")),
      "change:height": () => (box.style.height = `${model.get("height")}px`),
      "msg:custom": (card) => {
        if (card.place !== asked) return;
        asked = null;
        if (card.place === wanted) map.showCard(card);
        else askCard(wanted);
      },
    };
    listeners["change:selection"]();
    listeners["change:height"]();
    for (const [event, listener] of Object.entries(listeners)) model.on(event, listener);
    return () => {
      for (const [event, listener] of Object.entries(listeners)) model.off(event, listener);
      map.close();
    };
  },
};
