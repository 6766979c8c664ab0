// The views that are only read: the saved studies, and what the version was built with.

function studiesView() {
  const figure = ([name, png]) => el("figure", el("img", { src: `data:image/png;base64,${png}`, alt: name }), el("figcaption.quiet", name));
  // Text set in columns must not wrap.
  const passage = (text) => el(/\S {2}/.test(text) ? "pre" : "p.lines", text);
  const article = (study) =>
    el(
      "article",
      el("h2", study.name, simulatedTag(study)),
      el("p.quiet", el("code", `kgtcat ${study.command}`), study.version && ` on ${study.version}`),
      study.text.split(/\n\n+/).map(passage),
      study.figures.map(figure),
    );
  const none = el("p.empty", `No study had been saved when ${DATA.version} was built.`);
  fill(byId("studies"), DATA.studies.length ? DATA.studies.map(article) : none);
  return {};
}

function aboutView() {
  const criteria = ({ name, level_km, toml }) => el("details", { open: "" }, el("summary", el("b", name), " ", levelLabel(`GT${level_km}`)), el("pre", toml.trim()));
  const settings = Object.entries(DATA.settings).map(([name, value]) => [el("code", name), settingText(value)]);
  byId("about").append(
    el("article", el("h2", "Criteria"), DATA.criteria.map(criteria)),
    el("article", el("h2", "Settings"), plainTable(null, settings)),
  );
  return {};
}
