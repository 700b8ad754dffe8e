/** What an agent tells the operator when someone looks at the dashboard, or asks about a claim. */
@NullMarked
package dev.memlend.agent.report;

import org.jspecify.annotations.NullMarked;
