// A preset fills in the page's times. An offer closes at its start, unless that is changed afterwards.

document.addEventListener("click", ({ target }) => {
  const { start, end } = target.dataset;
  if (!start) return;
  for (const [name, value] of Object.entries({ start, end, closes_at: start })) {
    const box = document.getElementById(`id_${name}`);
    if (!box) continue;
    box.value = value;
    box.dispatchEvent(new Event("change", { bubbles: true }));
  }
});
