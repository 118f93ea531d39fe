// Reporting that a person is absent, or back.

setUpForm("absence-", ({ type, until }) => {
  until.disabled = type.value === "person.back";
  return until.disabled ? "Report the return" : "Report the absence";
});
