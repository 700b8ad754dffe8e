package dev.memlend.cli.kubectl;

import picocli.CommandLine.Command;

/** {@code memlend top}. */
@Command(
    name = "top",
    description = "Show the memory of nodes, or the memory and reads of claims.",
    subcommands = {TopNodesCommand.class, TopClaimsCommand.class})
public final class TopCommand {}
