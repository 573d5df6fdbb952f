using System.Diagnostics;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;

namespace UnbiasedCso.Mutation;

/// <summary>
/// Asks for a test to be run under a mutant, and with a survey for the mutants that it reaches. With no test, it asks
/// for the static fields of the mutated assembly to be set.
/// </summary>
internal sealed record Request(TestName? Test, int Mutant, long Fuel, bool Survey = false);

internal enum Ending
{
    Passed,
    Failed,
    TimedOut,
    Crashed,
}

internal sealed record Reply(Ending Ending, double Seconds, long Steps, int[] Reached);

/// <summary>The process in which mutants run. It reads a request from each line, and writes a reply.</summary>
internal static class Worker
{
    public static void Serve(string assembly)
    {
        var (requests, replies) = (Console.In, Console.Out);
        Console.SetIn(TextReader.Null);
        Console.SetOut(TextWriter.Null);
        var suites = new Suites();
        while (requests.ReadLine() is { } line)
        {
            // Tests run aside, so that this process ends with its input even if a mutant never does.
            var request = JsonSerializer.Deserialize<Request>(line)!;
            var thread = new Thread(() =>
                replies.WriteLine(JsonSerializer.Serialize(Answer(request, suites, assembly)))
            );
            thread.IsBackground = true;
            thread.Start();
        }
    }

    private static Reply Answer(Request request, Suites suites, string assembly)
    {
        var test = request.Test is null ? null : suites.Find(request.Test);
        Probe.Start(request.Mutant, request.Fuel);
        var trail = request.Survey ? Directory.CreateTempSubdirectory() : null;
        Environment.SetEnvironmentVariable(Probe.TrailVariable, trail?.FullName);

        var clock = Stopwatch.StartNew();
        var passed = test is null ? SetStatics(assembly) : Suites.Passes(test);
        var ending =
            Probe.Fuel < 0 ? Ending.TimedOut
            : passed ? Ending.Passed
            : Ending.Failed;
        var reply = new Reply(ending, clock.Elapsed.TotalSeconds, request.Fuel - Probe.Fuel, Reached(trail));
        Probe.Start(Probe.NoMutant, long.MaxValue);
        return reply;
    }

    private static int[] Reached(DirectoryInfo? trail) =>
        trail is null
            ? []
            :
            [
                .. Probe
                    .ReachedHere()
                    .Union(trail.GetFiles().Select(file => int.Parse(file.Name, CultureInfo.InvariantCulture))),
            ];

    private static bool SetStatics(string assembly)
    {
        foreach (var type in Assembly.Load(assembly).GetTypes().Where(type => !type.ContainsGenericParameters))
            RuntimeHelpers.RunClassConstructor(type.TypeHandle);
        return true;
    }
}
