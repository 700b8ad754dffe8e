/** The leader's work: plan grants, and bring donors and claims into line with the plan. */
@NullMarked
package dev.memlend.operator.reconcile;

import org.jspecify.annotations.NullMarked;
