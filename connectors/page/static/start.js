// This comes last, once all other scripts have said what they offer.

document.querySelectorAll("table.wide").forEach(labelCells);
sort();
showDispatchList();
startChart();
followAddress();
