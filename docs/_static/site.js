// A link into a lecture's audit opens its fold. Older browsers do not do that by themselves.
function showTarget() {
  const target = document.querySelector("details.audit :target");
  if (target) {
    target.closest("details.audit").open = true;
    target.scrollIntoView({ behavior: "instant" });
  }
}
addEventListener("load", showTarget);
addEventListener("hashchange", showTarget);
