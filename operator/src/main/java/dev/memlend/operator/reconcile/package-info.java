/** The leader's work: plan grants, and update donors and claims to match the plan. */
@NullMarked
package dev.memlend.operator.reconcile;

import org.jspecify.annotations.NullMarked;
