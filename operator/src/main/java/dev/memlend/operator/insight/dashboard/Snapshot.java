package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.insight.explain.Figures;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.NodeFigures;
import java.util.HashMap;
import java.util.Map;

/** The whole cluster's figures at one moment, by UID. */
record Snapshot(
    long millis,
    Inventory inventory,
    Map<String, NodeFigures> nodes,
    Map<String, ClaimFigures> claims) {

  static Snapshot take(long millis, Inventory inventory, Scraper scraper) {
    var nodes = new HashMap<String, NodeFigures>();
    for (var node : inventory.nodes()) {
      nodes.put(node.uid(), Figures.of(node, scraper));
    }
    var claims = new HashMap<String, ClaimFigures>();
    for (var claim : inventory.claims()) {
      claims.put(claim.uid(), Figures.of(claim, scraper));
    }
    return new Snapshot(millis, inventory, nodes, claims);
  }
}
