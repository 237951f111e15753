"use strict";
// Progress, dropping files and printing. The pages come whole from the server.
const POLL_MS = 400;
const byId = (id) => document.getElementById(id);

// The report's map.js calls these two. Here every segment has a page.
const isListed = () => true;
const reveal = (id) => setTimeout(() => location.assign(`/segment?${new URLSearchParams({ id })}`));

// The server finds a segment, since the map may have merged it with its neighbours.
byId("map")?.addEventListener("change", (event) => {
  if (event.target.id !== "map-find" || !event.target.value.trim()) return;
  event.stopPropagation();
  location.assign(`/map?${new URLSearchParams({ segment: event.target.value.trim() })}`);
}, true);

// A cookie now holds the token, so it can leave the address bar.
const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

let edited = "posted" in document.body.dataset;
addEventListener("input", () => (edited = true));

async function followRun(banner) {
  const status = await fetch("/status").then((answer) => answer.json()).catch(() => null);
  const step = byId("running-step");
  if (status?.sentence) {
    if (step.textContent !== status.sentence) step.textContent = status.sentence;
    banner.querySelector("progress").value = status.share;
    setTimeout(followRun, POLL_MS, banner);
  } else if (status && !edited) {
    location.reload();
  } else {
    step.textContent = status ? "The run has ended." : "The app has stopped. Start it again.";
    banner.querySelector("progress").hidden = true;
    byId("reload").hidden = !status;
  }
}
if (byId("running")) followRun(byId("running"));

// Put one part of another of our pages in the place of this page's. Failing that, go there.
async function loadPart(id, url) {
  const text = await fetch(url).then((answer) => answer.text()).catch(() => "");
  const part = new DOMParser().parseFromString(text, "text/html").getElementById(id);
  if (!part) return location.assign(url);
  const focused = byId(id).contains(document.activeElement) && document.activeElement.id;
  part.querySelector("[autofocus]")?.removeAttribute("autofocus");
  byId(id).replaceWith(part);
  if (focused !== false) (part.querySelector("[aria-invalid]") ?? byId(focused) ?? part.querySelector("button"))?.focus();
}
for (const link of document.querySelectorAll("a[data-load]")) {
  link.textContent = "Working out why it scored so…";
  loadPart(link.dataset.load, link.href);
}

addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.load) {
    event.preventDefault();
    return loadPart(form.dataset.load, `${form.action}?${new URLSearchParams(new FormData(form))}`);
  }
  const question = event.submitter?.dataset.confirm ?? form.dataset.confirm;
  if (question && !confirm(question)) return event.preventDefault();
  edited = true;
  byId("busy").lastChild.textContent = form.dataset.busy ?? "";
  byId("busy").hidden = !form.dataset.busy;
});
addEventListener("pageshow", () => (byId("busy").hidden = true));

for (const form of document.querySelectorAll(".drop")) {
  const input = form.elements.file;
  const send = () => {
    const most = Number(form.dataset.mostBytes);
    if ([...input.files].reduce((sum, file) => sum + file.size, 0) >= most) {
      byId("file-error").textContent = `An upload may be at most ${most / 1e6} MB.`;
    } else if (input.files.length) form.requestSubmit();
  };
  form.querySelector("[data-unless-scripted]").hidden = true;
  input.addEventListener("change", send);
  addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  addEventListener("dragleave", () => form.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

document.querySelector("[data-print]")?.addEventListener("click", () => print());
