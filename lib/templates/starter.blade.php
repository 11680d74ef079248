@servers(['web' => ['deploy@example.com']])

@setup
    $appDir = '/var/www/app';
    $branch = $branch ?? 'main';
@endsetup

{{-- Update the app on the server --}}
@story('deploy')
    pull
    restart
@endstory

{{-- Fetch the newest code --}}
@task('pull', ['on' => 'web'])
    cd {{ escapeshellarg($appDir) }}
    git pull --ff-only origin {{ escapeshellarg($branch) }}
@endtask

{{-- Make the app use it --}}
@task('restart', ['on' => 'web'])
    echo "Put your restart command here, such as: sudo systemctl reload app"
@endtask
