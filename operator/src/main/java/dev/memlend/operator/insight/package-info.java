/**
 * Gathers what the dashboard, {@code top} and {@code explain} show. Each replica asks agents and
 * sidecars for itself, and only while someone looks: so replicas share nothing, the API server is
 * not written to, and an unwatched cluster carries no reports.
 */
@NullMarked
package dev.memlend.operator.insight;

import org.jspecify.annotations.NullMarked;
