using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;
using UnbiasedCso.Benchmarks;

static int Number(string text) => int.Parse(text, System.Globalization.CultureInfo.InvariantCulture);

switch (args)
{
    case ["mixing", var file, var assets, var factors, var draws]:
        SamplerStudies.Mixing(file, Number(assets), Number(factors), Number(draws));
        break;
    case ["backtest", var file, var factors]:
        BacktestStudy.Run(file, Number(factors));
        break;
    case ["differentiation"]:
        DifferentiationStudy.Run();
        break;
    case ["solver", var part, var seeds]:
        SolverStudy.Run(part, Number(seeds));
        break;
    case ["values", var part, var seeds]:
        ValueStudy.Values(part, Number(seeds));
        break;
    case ["likelihoods", var part, var seeds]:
        ValueStudy.Likelihoods(part, Number(seeds));
        break;
    case ["figure", var file, var seeds]:
        ValueStudy.Figure(file, Number(seeds));
        break;
    case ["credit", var file]:
        PosteriorStudy.Credit(file);
        break;
    case ["means", var part, var seeds]:
        PosteriorStudy.Means(part, Number(seeds));
        break;
    case ["jax"]:
        PeerStudy.Nested();
        break;
    case ["stan", var file, var part, var seeds]:
        PeerStudy.Posteriors(file, part, Number(seeds));
        break;
    case ["first", var name, var path and ("replay" or "tape")]:
        PeerStudy.FirstGradient(name, path == "replay");
        break;
    case ["threads"]:
        ThreadStudy.Run();
        break;
    case ["peak"]:
        PeakStudy.Run();
        break;
    case ["normals"]:
        PosteriorStudy.Normals();
        break;
    case ["nested"]:
        PosteriorStudy.Nested();
        break;
    case ["faults", var runs, var soundRuns]:
        FaultStudy.Run(Number(runs), Number(soundRuns));
        break;
    case ["fits", var count]:
        FitStudy.Run(Number(count));
        break;
    case ["components", var law, var count]:
        ComponentStudy.Run(law, Number(count));
        break;
    case ["scores"]:
        FitStudy.Scores();
        break;
    case ["fuzz-seeds", var target, var folder]:
        Fuzzing.WriteSeeds(target, folder);
        break;
    case ["fuzz", var target, var folder]:
        Fuzzing.Run(target, folder);
        break;
    case ["predictive", var file]:
        RiskStudy.Predictive(file);
        break;
    case ["stages"]:
        SamplerStudies.Stages();
        break;
    case ["scaling"]:
        SamplerStudies.Scaling();
        break;
    case ["smoother"]:
        OtherStudies.Smoother();
        break;
    case ["reader"]:
        OtherStudies.Reader();
        break;
    case ["messages"]:
        OtherStudies.Messages();
        break;
    case ["kernels", .. var rest]:
        // In process, so that switches such as DOTNET_EnableAVX2=0 reach the code measured.
        var job = Job
            .Default.WithToolchain(InProcessEmitToolchain.Instance)
            .WithIterationTime(TimeInterval.FromMilliseconds(100))
            .WithWarmupCount(10)
            .WithIterationCount(6);
        var config = DefaultConfig
            .Instance.AddJob(job)
            .AddLogicalGroupRules(BenchmarkLogicalGroupRule.ByCategory)
            .WithOptions(ConfigOptions.JoinSummary);
        BenchmarkSwitcher
            .FromAssembly(typeof(VectorKernels).Assembly)
            .Run(rest.Length > 0 ? rest : ["--filter", "*"], config);
        break;
    default:
        Console.Error.WriteLine(
            "Usage: kernels [--filter PATTERN] | mixing FILE ASSETS FACTORS DRAWS | backtest FILE FACTORS | "
                + "jax | stan FILE PART SEEDS | first MODEL replay|tape | threads | peak | "
                + "faults RUNS SOUND-RUNS | credit FILE | normals | nested | means PART SEEDS | "
                + "fits SERIES | scores | solver PART SEEDS | differentiation | stages | scaling | smoother | "
                + "values PART SEEDS | likelihoods PART SEEDS | figure FILE SEEDS | reader | messages | predictive FILE"
        );
        return 2;
}
return 0;
