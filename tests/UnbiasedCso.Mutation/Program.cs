using System.Globalization;
using UnbiasedCso.Mutation;

static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

switch (args)
{
    case ["work", var assembly]:
        Worker.Serve(assembly);
        return 0;
    case ["wire", var source, var destination]:
        Probe.WireInto(source, destination);
        return 0;
    case ["judge", var folder, var assembly, var threshold, var effort, var sample, .. var suites]:
        return Trial.Run(folder, assembly, suites, Number(effort), (int)Number(sample)).Reaches(Number(threshold))
            ? 0
            : 1;
    default:
        Console.Error.WriteLine("This program judges mutants for .ci/mutate, which says how to run it.");
        return 2;
}
