using Microsoft.Testing.Platform.Builder;
using Microsoft.Testing.Platform.Capabilities.TestFramework;
using UnbiasedCso.StrykerHost;

// Tells the snapshot tests that their failures are expected, and must leave no files in the source tree.
Environment.SetEnvironmentVariable("UCSO_MUTANT", "-1");

// Finding the tests already runs some of the core, whose static fields must not keep a mutant's values.
MutantSwitch.Set(null);

// The platform asks for a framework on every request. Giving it the same one keeps what the host has learnt.
var tests = new QuickTests("UnbiasedCso.Core.Tests");
var builder = await TestApplication.CreateBuilderAsync(args);
builder.RegisterTestFramework(_ => new TestFrameworkCapabilities(), (_, _) => tests);
using var application = await builder.BuildAsync();
return await application.RunAsync();
