// The report's map. The name of a group or of an odd row selects its points.

const map = new LiveMap(document.getElementById("map"), scene);
const groups = typed(Int16Array, scene.groups);
for (const link of document.querySelectorAll("[data-group], [data-odd]")) {
  const { group, odd } = link.dataset;
  link.onclick = () => map.select(odd ? scene.odd[odd] : map.places.filter((_, point) => groups[point] === Number(group)));
}
