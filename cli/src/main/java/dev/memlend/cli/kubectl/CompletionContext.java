package dev.memlend.cli.kubectl;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/**
 * What an unfinished command line expects at its end.
 *
 * @param slot the flag or parameter whose value is being typed, if any
 * @param kubeFlags the words so far that choose the cluster and the namespace
 */
record CompletionContext(
    CommandSpec command, @Nullable ArgSpec slot, String prefix, List<String> kubeFlags) {
  private static final CommandSpec KUBE = CommandSpec.forAnnotatedObject(new KubeFlags());

  static CompletionContext after(CommandSpec root, List<String> typed) {
    List<String> words = splitAtEquals(typed);
    CommandSpec command = root;
    OptionSpec awaiting = null;
    int parameters = 0;
    var kubeFlags = new ArrayList<String>();
    for (String word : words.subList(0, words.size() - 1)) {
      if (awaiting != null) {
        if (KUBE.findOption(awaiting.longestName()) != null) {
          kubeFlags.add(awaiting.longestName() + "=" + word);
        }
        awaiting = null;
      } else if (word.startsWith("-")) {
        // kubectl's flags may come before the command.
        OptionSpec option = command.optionsMap().getOrDefault(word, KUBE.optionsMap().get(word));
        awaiting = option != null && option.arity().min() > 0 ? option : null;
      } else if (command.subcommands().containsKey(word)) {
        command = requireNonNull(command.subcommands().get(word)).getCommandSpec();
      } else {
        parameters++;
      }
    }
    String prefix = words.getLast();
    ArgSpec slot =
        awaiting != null || prefix.startsWith("-") ? awaiting : parameter(command, parameters);
    return new CompletionContext(command, slot, prefix, kubeFlags);
  }

  /** The flags or commands that may come here. */
  List<String> keywords() {
    if (prefix.startsWith("-")) {
      return command.options().stream()
          .filter(option -> !option.hidden())
          .flatMap(option -> Stream.of(option.names()))
          .toList();
    }
    return command.subcommands().values().stream()
        .map(CommandLine::getCommandSpec)
        .filter(each -> !each.usageMessage().hidden())
        .map(CommandSpec::name)
        .distinct()
        .toList();
  }

  private static @Nullable ArgSpec parameter(CommandSpec command, int position) {
    return command.positionalParameters().stream()
        .filter(each -> each.index().contains(position))
        .findFirst()
        .orElse(null);
  }

  private static List<String> splitAtEquals(List<String> words) {
    return words.stream()
        .flatMap(word -> word.startsWith("-") ? Stream.of(word.split("=", 2)) : Stream.of(word))
        .toList();
  }
}
