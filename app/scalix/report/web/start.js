const scene = JSON.parse(element("scene").textContent);
if (scene) {
  const ruler = makeRuler(scene);
  showCloud(scene, element("view"), ruler);
  if (scene.measuring.pictures.length) showPictures(scene, element("picture"), ruler);
  else element("pictures").remove();
} else {
  for (const id of ["view", "measure"]) element(id).remove();
  element("controls").textContent = "Nothing was tracked.";
}
