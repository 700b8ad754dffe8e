/** What every replica knows of claims, donors and agents. */
@NullMarked
package dev.memlend.operator.pool;

import org.jspecify.annotations.NullMarked;
