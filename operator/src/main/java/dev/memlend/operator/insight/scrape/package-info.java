/**
 * Collects figures from agents and sidecars. Each replica scrapes for itself, and only on request:
 * so replicas share nothing, the API server is not written to, and an unwatched cluster is not
 * polled.
 */
@NullMarked
package dev.memlend.operator.insight.scrape;

import org.jspecify.annotations.NullMarked;
