/** The web dashboard: its server, the documents that it fetches, and the history for its charts. */
@NullMarked
package dev.memlend.operator.insight.dashboard;

import org.jspecify.annotations.NullMarked;
